"""Tables, whether of delimited text or in a workbook."""
