"""The results that users get: each is a study's result, with its one view."""
