"""The public faces. They hold a job from `making`, and hand its machine to the layers below."""
