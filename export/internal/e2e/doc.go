// Package e2e holds the tests and benchmarks that run the whole exporter, over
// HTTP, against the sandbox and the local stand-ins for Google Cloud.
package e2e
