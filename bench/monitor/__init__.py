"""The live page. It only reads the campaign's folder, from a process of its own, so it cannot disturb a run."""
