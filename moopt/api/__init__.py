"""The calls and classes that `import moopt` offers."""
