"""The live page. It meets a run only through the campaign's folder, from a process of its own."""
