"""Questions, messages and the dialogs that export."""
