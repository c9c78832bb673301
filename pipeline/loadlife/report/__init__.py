"""What all chapters share: blocks, figures, the page and the workbook. It computes nothing."""
