"""Workbooks other than XLSX, and web pages. Each reader fills a `Workbook`, whose sheets `tables` reads."""
