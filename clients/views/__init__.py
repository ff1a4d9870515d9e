"""What to show of each result, whatever the medium: terminal, CSV, JSON, workbook or report."""
