"""Tasks, which say what the output must do, and the synthesis of laws of motion for them. No teeth are involved."""
