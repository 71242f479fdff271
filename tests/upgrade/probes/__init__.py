"""Scripts that run under a version's own interpreter, and print what they find as JSON.

Internal modules are free to move, so the scripts avoid them. The exceptions are
`crossdock.settings`, and the embedded database, which only a release is asked to open.
"""
