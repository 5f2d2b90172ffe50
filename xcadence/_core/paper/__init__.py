"""The method of Wu and Harezlak, step by step. ``track`` puts the steps together."""
