"""The HTTP API and the web console. `app.create_app` puts them together."""
