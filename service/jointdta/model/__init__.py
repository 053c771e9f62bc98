"""The statistical model that a request asks for, checked and resolved, before any Stan or numpy."""
