package report

// WriteWorkbookInSheetsOf lets a test reach the limit of rows with a small tenant.
var WriteWorkbookInSheetsOf = writeWorkbook
