"""The service over HTTP, and the page. See docs/http.md."""
