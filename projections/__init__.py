"""Disposable read models in SQL, and the documents drawn from replay."""
