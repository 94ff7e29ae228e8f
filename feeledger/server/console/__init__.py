"""The pages for people. They run no script: every view is an address, and every control a link or a form."""
