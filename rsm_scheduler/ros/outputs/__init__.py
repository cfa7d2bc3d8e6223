"""The estimate, in the forms that other software takes."""
