"""The choice of a torch device."""

import torch


def resolve_device(device: str | torch.device) -> torch.device:
    """Turn ``"auto"`` into CUDA, else MPS, else the CPU, and refuse a device that is absent."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    if device == "auto":
        return torch.device(next((kind for kind in present if present[kind]), "cpu"))
    try:
        resolved = torch.device(device)
    except RuntimeError:
        raise ValueError(
            f"Unknown device {device!r}. Use 'auto', 'cpu', 'cuda' or 'mps'."
        ) from None
    if not present.get(resolved.type, True):
        raise ValueError(f"The device {device!r} is not available here. Use device='auto'.")
    return resolved
