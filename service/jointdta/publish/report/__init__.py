"""The report: one outline, which is set as a web page or as a Word document."""
