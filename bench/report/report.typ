// The layout of the PDF. Every text comes from content.json as a string, which Typst shows as it is.
#let data = json("content.json")

#set document(title: data.title + ": " + data.subject)
#set text(font: "DejaVu Sans", size: 8pt, lang: "en", region: "gb")
#set page(
  paper: "a4",
  margin: (x: 16mm, top: 16mm, bottom: 18mm),
  footer: context text(7pt)[#data.footer #h(1fr) page #counter(page).display() of #counter(page).final().first()],
)
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 2): set text(10pt)

#let red = rgb("f4b6b6")
#let yellow = rgb("fff2cc")
#let fills = (
  head: luma(217), item: luma(242), fail: red, doubt: yellow, excused: yellow, banner: yellow,
  verdict: rgb("e2efda"), "verdict doubt": yellow, "verdict fail": red,
)

// A long word, such as a message in hex, may break anywhere rather than run out of its cell.
#show regex("[^\\s]{37,}"): word => word.text.clusters().chunks(16).map(part => box(part.join())).join()

#let boxed(style, body, size: 8pt) = block(
  width: 100%, fill: fills.at(style), stroke: 0.5pt, inset: 5pt, align(center, text(size, weight: "bold", body)),
)

#let long(words) = words.len() > 1500 or words.split("\n").len() > 20
#let cell(one) = {
  let body = text(weight: if one.style in ("head", "item", "fail") { "bold" } else { "regular" }, one.text)
  table.cell(
    colspan: one.span,
    breakable: long(one.text),
    fill: fills.at(one.style, default: none),
    stroke: if one.style == "fail" { 1.2pt } else if one.style == "" { (:) } else { 0.4pt + luma(128) },
    align: horizon + if one.style in ("label", "item") { left } else { center },
    if one.link == none { body } else { link(label("sheet" + str(one.link)), body) },
  )
}

#let row(one) = {
  // An item's line stays with the first of its rows.
  if one.heads { (table.header(level: 2, repeat: false, ..one.cells.map(cell)),) } else { one.cells.map(cell) }
}

#let show-part(part, widths) = {
  if part.kind == "table" {
    set text(7pt)
    let header = if part.header.len() > 0 { (table.header(..part.header.map(cell)),) } else { () }
    block(
      breakable: part.rows.len() > 3 or part.rows.any(one => one.cells.any(c => long(c.text))),
      table(columns: widths.map(width => width * 1fr), stroke: none, inset: 3pt, ..header, ..part.rows.map(row).flatten()),
    )
  } else if part.kind == "plots" {
    grid(columns: (1fr, 1fr), gutter: 4pt, ..part.files.map(file => image(file, width: 100%)))
  } else if part.kind == "photo" {
    block(sticky: true, if part.tall { image(part.file, height: 95mm) } else { image(part.file, width: 160mm) })
  } else if part.style == "heading" {
    heading(level: 2, outlined: false, bookmarked: true, part.text)
  } else if part.style.starts-with("verdict") {
    boxed(part.style, part.text, size: 14pt)
  } else if part.style == "doubt" {
    block(width: 100%, fill: yellow, inset: 4pt, part.text)
  } else {
    block(text(if part.style == "note" { 7pt } else { 8pt }, part.text))
  }
}

#if data.cover.len() > 0 {
  page(footer: none, {
    v(45mm)
    align(center, text(20pt, weight: "bold", data.title))
    align(center, text(12pt, data.subject))
    v(10mm)
    if data.banner != "" { boxed("banner", data.banner, size: 10pt) }
    v(10mm)
    set text(10pt)
    table(
      columns: (1fr, 2.2fr), stroke: (x: none, y: 0.4pt + luma(128)), inset: 6pt,
      ..data.cover.map(pair => (strong(pair.at(0)), pair.at(1))).flatten(),
    )
  })
  page({
    set text(10pt)
    outline(title: "Contents", depth: 1)
  })
}

#for (index, sheet) in data.sheets.enumerate() {
  page(flipped: sheet.landscape, {
    [#heading(level: 1, sheet.title) #label("sheet" + str(index))]
    block(sheet.subject)
    if data.banner != "" { boxed("banner", data.banner) }
    for part in sheet.parts { show-part(part, sheet.widths) }
  })
}
