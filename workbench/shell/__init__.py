"""The window itself, with its menus and files. Only this puts the other parts together."""
