// The layout of the PDF. Every text comes from content.json as a string, which Typst shows as it is.
#let data = json("content.json")

#set document(title: data.title + ": " + data.subject)
#set text(font: "DejaVu Sans", size: 8pt, lang: "en", region: "gb")
#set page(
  paper: "a4",
  margin: (x: 16mm, top: 20mm, bottom: 18mm),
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

// A word that is wider than its room, such as a message in hex, may break anywhere.
#let fitted(words, room) = context {
  let too-wide(word) = word.split("-").any(part => measure(part).width > room)
  let fit(word) = if too-wide(word) { word.clusters().map(box).join() } else { word }
  words.split("\n").map(line => line.split(" ").map(fit).join(" ")).join(linebreak())
}
#let in-page(words, room: 95mm) = if words.contains(regex("[^\\s]{25,}")) { fitted(words, room) } else { words }

#let boxed(style, body, size: 8pt) = block(
  width: 100%, fill: fills.at(style), stroke: 0.5pt, inset: 5pt, align(center, text(size, weight: "bold", body)),
)

#let long(words) = words.len() > 1500 or words.split("\n").len() > 20
#let cell(one) = {
  let words = if one.tight { fitted(one.text, one.room * 1pt) } else { one.text }
  let body = text(weight: if one.style in ("head", "item", "fail") { "bold" } else { "regular" }, words)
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
  // An item's line has its temperatures, so it stands above its rows on each page.
  if one.heads { (table.header(level: 2, ..one.cells.map(cell)),) } else { one.cells.map(cell) }
}

// With `sticky`, a part stays on the page of the next one.
#let show-part(part, widths, sticky) = {
  if part.kind == "table" {
    set text(7pt)
    let header = if part.header.len() > 0 { (table.header(..part.header.map(cell)),) } else { () }
    block(
      sticky: sticky,
      breakable: part.rows.len() > 3 or part.rows.any(one => one.cells.any(c => long(c.text))),
      table(columns: widths.map(width => width * 1fr), stroke: none, inset: 3pt, ..header, ..part.rows.map(row).flatten()),
    )
  } else if part.kind == "plots" {
    grid(columns: (1fr, 1fr), gutter: 4pt, ..part.files.map(file => image(file, width: 100%)))
  } else if part.kind == "photo" {
    block(sticky: true, if part.tall { image(part.file, height: 95mm) } else { image(part.file, width: 160mm) })
  } else if part.kind == "annex" {
    for number in range(part.pages) {
      block(stroke: 0.4pt + luma(128), image(part.file, page: number + 1, width: 100%, height: 215mm, fit: "contain"))
    }
  } else if part.style == "heading" {
    heading(level: 2, outlined: false, bookmarked: true, in-page(part.text, room: 170mm))
  } else if part.style.starts-with("verdict") {
    boxed(part.style, part.text, size: 14pt)
  } else if part.style == "doubt" {
    block(width: 100%, fill: yellow, inset: 4pt, in-page(part.text, room: 170mm))
  } else {
    let size = if part.style == "note" { 7pt } else { 8pt }
    block(sticky: sticky and not long(part.text), text(size, in-page(part.text, room: 170mm)))
  }
}

#if data.cover.len() > 0 {
  page(footer: none, {
    if data.logo == none { v(35mm) } else { align(right, image(data.logo, width: 60mm, height: 25mm, fit: "contain")) }
    v(10mm)
    align(center, text(20pt, weight: "bold", data.title))
    align(center, text(12pt, in-page(data.subject)))
    v(10mm)
    if data.banner != "" { boxed("banner", data.banner, size: 10pt) }
    v(10mm)
    set text(10pt)
    table(
      columns: (1fr, 2.2fr), stroke: (x: none, y: 0.4pt + luma(128)), inset: 6pt,
      ..data.cover.map(pair => (strong(pair.at(0)), in-page(pair.at(1)))).flatten(),
    )
  })
  page({
    set text(10pt)
    outline(title: "Contents", depth: 1)
  })
}

// Signatures never stand alone on a page: the two parts before them go with them.
#let is-signed(sheet) = {
  let last = sheet.parts.last(default: (kind: "none"))
  last.kind == "table" and last.rows.last().cells.any(one => one.text.starts-with("Signature"))
}

#let banner = if data.banner != "" { boxed("banner", data.banner, size: 7pt) }

#for stretch in data.stretches {
  page(flipped: stretch.landscape, header: banner, for sheet in stretch.sheets {
    if sheet.has_annex { pagebreak(weak: true) } else { v(8mm, weak: true) }
    [#heading(level: 1, in-page(sheet.title)) #label("sheet" + str(sheet.place))]
    block(sticky: true, in-page(sheet.subject))
    for (index, part) in sheet.parts.enumerate() {
      show-part(part, sheet.widths, is-signed(sheet) and sheet.parts.len() - index in (2, 3))
    }
  })
}
