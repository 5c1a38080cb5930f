"""The tracker against projected gradient descent, where limits can only be measured."""
