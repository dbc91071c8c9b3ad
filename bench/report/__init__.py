"""A judgement as one document, which is written as a workbook or as a page."""
