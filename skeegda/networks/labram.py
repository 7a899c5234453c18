"""The LaBraM-base encoder, with the official checkpoint's parameter names."""

import torch
from torch import Tensor, nn
from torch.nn import functional

WIDTH, N_HEADS, N_BLOCKS = 200, 10, 12
PATCH_SAMPLES, MAX_PATCHES = 200, 16


class _PatchEmbedding(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(1, 8, (1, 15), stride=(1, 8), padding=(0, 7))
        self.conv2, self.conv3 = (nn.Conv2d(8, 8, (1, 3), padding=(0, 1)) for _ in range(2))
        self.norm1, self.norm2, self.norm3 = (nn.GroupNorm(4, 8) for _ in range(3))

    def forward(self, patches: Tensor) -> Tensor:
        maps = patches.flatten(1, 2).unsqueeze(1)
        maps = functional.gelu(self.norm1(self.conv1(maps)))
        maps = functional.gelu(self.norm2(self.conv2(maps)))
        maps = functional.gelu(self.norm3(self.conv3(maps)))
        return maps.permute(0, 2, 3, 1).flatten(2)


class _Attention(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.qkv = nn.Linear(WIDTH, 3 * WIDTH, bias=False)
        self.q_norm, self.k_norm = (nn.LayerNorm(WIDTH // N_HEADS, eps=1e-6) for _ in range(2))
        self.proj = nn.Linear(WIDTH, WIDTH)

    def forward(self, tokens: Tensor) -> Tensor:
        q, k, v = self.qkv(tokens).unflatten(2, (3, N_HEADS, -1)).permute(2, 0, 3, 1, 4)
        heads = functional.scaled_dot_product_attention(self.q_norm(q), self.k_norm(k), v)
        return self.proj(heads.transpose(1, 2).flatten(2))


class _Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.norm1, self.norm2 = (nn.LayerNorm(WIDTH, eps=1e-6) for _ in range(2))
        self.gamma_1, self.gamma_2 = (nn.Parameter(torch.zeros(WIDTH)) for _ in range(2))
        self.attn = _Attention()
        self.mlp = nn.ModuleDict(
            {"fc1": nn.Linear(WIDTH, 4 * WIDTH), "fc2": nn.Linear(4 * WIDTH, WIDTH)}
        )

    def forward(self, tokens: Tensor) -> Tensor:
        tokens = tokens + self.gamma_1 * self.attn(self.norm1(tokens))
        hidden = functional.gelu(self.mlp["fc1"](self.norm2(tokens)))
        return tokens + self.gamma_2 * self.mlp["fc2"](hidden)


class LaBraM(nn.Module):
    """The encoder of Jiang, Zhao and Lu (ICLR 2024), for inference only."""

    def __init__(self) -> None:
        super().__init__()
        self.cls_token = nn.Parameter(torch.zeros(1, 1, WIDTH))
        self.pos_embed = nn.Parameter(torch.zeros(1, 129, WIDTH))
        self.time_embed = nn.Parameter(torch.zeros(1, MAX_PATCHES, WIDTH))
        self.patch_embed = _PatchEmbedding()
        self.blocks = nn.Sequential(*(_Block() for _ in range(N_BLOCKS)))
        self.norm = nn.LayerNorm(WIDTH, eps=1e-6)

    def forward(self, patches: Tensor, electrodes: Tensor) -> Tensor:
        """Encode trials.

        Parameters
        ----------
        patches : Tensor, shape (n, n_channels, n_seconds, 200)
            Trials at 200 Hz in units of 100 microvolts.
        electrodes : Tensor of int, shape (n_channels,)
            Each channel's row of the position table.

        Returns
        -------
        tokens : Tensor, shape (n, 1 + n_channels * n_seconds, 200)
            The class token, then the patch tokens channel by channel.
        """
        places = self.pos_embed[0, electrodes, None] + self.time_embed[0, : patches.shape[2]]
        tokens = self.patch_embed(patches) + places.flatten(0, 1)
        first = (self.cls_token + self.pos_embed[:, :1]).expand(len(patches), -1, -1)
        return self.norm(self.blocks(torch.cat([first, tokens], dim=1)))
