"""The figure of a tree: the one code that decides what is drawn, and where.

    Figure (the settings) → Content (what they come to) → Page (marks) → a file, or the browser's canvas

The browser only paints the marks of a page, so the screen cannot differ from a file.
"""
