"""cryptogcn's network in PyTorch, for what `cryptogcn export` writes. Needs torch and safetensors.

    network = load('weights.safetensors')
    logits = network(clips)  # clips: (batch, channels, frames, joints, bodies), already preprocessed
"""
import json

import torch
from safetensors import safe_open
from torch import nn


class Polynomial(nn.Module):
    """a·x² + b·x + c, with one set of coefficients or one for each channel."""

    def __init__(self, count):
        super().__init__()
        self.a, self.b, self.c = (nn.Parameter(torch.zeros(count)) for _ in range(3))

    def forward(self, x):
        a, b, c = (values.view(-1, 1, 1) for values in (self.a, self.b, self.c))
        return (a * x + b) * x + c


def activation(kind, coefficients):
    if kind == 'polynomial':
        return Polynomial(len(coefficients))
    return nn.ReLU() if kind == 'relu' else nn.Identity()


class Block(nn.Module):
    def __init__(self, inputs, block, architecture, stored):
        super().__init__()
        outputs, stride, taps = block['channels'], (block['stride'], 1), architecture['temporalKernel']
        first, second = map(activation, block['activations'], (stored('tcn.1.a'), stored('relu.a')))
        over_frames = dict(kernel_size=(taps, 1), stride=stride, padding=(taps // 2, 0))
        separable = block.get('separable')

        self.gcn = nn.ModuleDict({'conv': nn.Conv2d(inputs, architecture['partitions'] * outputs, 1)})
        self.joint_bias = nn.Parameter(torch.zeros(outputs, architecture['joints'])) if block.get('jointBias') else None
        self.depthwise = nn.Conv2d(outputs, outputs, groups=outputs, bias=False, **over_frames) if separable else nn.Identity()
        temporal = nn.Conv2d(outputs, outputs, 1) if separable else nn.Conv2d(outputs, outputs, **over_frames)
        self.tcn = nn.Sequential(nn.BatchNorm2d(outputs), first, temporal, nn.BatchNorm2d(outputs))
        self.relu = second
        if not block['residual']:
            self.residual = None
        elif inputs == outputs and block['stride'] == 1:
            self.residual = nn.Identity()
        else:
            self.residual = nn.Sequential(nn.Conv2d(inputs, outputs, 1, stride), nn.BatchNorm2d(outputs))

    def forward(self, x, adjacency):
        parts = self.gcn['conv'](x).unflatten(1, (len(adjacency), -1))
        y = self.tcn[0](torch.einsum('nkctv,kvw->nctw', parts, adjacency))
        if self.joint_bias is not None:
            y = y + self.joint_bias[:, None]
        y = self.tcn[2:](self.depthwise(self.tcn[1](y)))
        return self.relu(y if self.residual is None else y + self.residual(x))


class Network(nn.Module):
    def __init__(self, architecture, state):
        """`state` tells whether an activation's channels share their coefficients."""
        super().__init__()
        joints, blocks = architecture['joints'], architecture['blocks']
        widths = [architecture['inputChannels']] + [block['channels'] for block in blocks]
        head = architecture.get('head', {'parts': 1, 'perJoint': False})

        self.register_buffer('A', torch.zeros(architecture['partitions'], joints, joints))
        self.data_bn = nn.BatchNorm1d(joints * widths[0])
        self.st_gcn_networks = nn.ModuleList(
            Block(widths[index], block, architecture, lambda name: state.get(f'st_gcn_networks.{index}.{name}'))
            for index, block in enumerate(blocks))
        self.edge_importance = nn.ParameterList(torch.ones_like(self.A) for _ in blocks)
        self.fcn = nn.Conv2d(widths[-1], architecture['classes'], (head['parts'], joints if head['perJoint'] else 1))

    def forward(self, clips):
        batch, channels, frames, joints, bodies = clips.shape
        x = self.data_bn(clips.permute(0, 4, 3, 1, 2).reshape(batch * bodies, joints * channels, frames))
        x = x.unflatten(1, (joints, channels)).permute(0, 2, 3, 1)
        for block, importance in zip(self.st_gcn_networks, self.edge_importance):
            x = block(x, self.A * importance)

        # The mean over bodies, frames and joints, kept apart by the places that have weights of their own.
        parts, joint_sets = self.fcn.kernel_size
        frames = x.shape[2]
        part_of_frame = nn.functional.one_hot(torch.arange(frames) * parts // frames, parts).to(x)
        pooled = torch.einsum('nbctv,tp->ncpv', x.unflatten(0, (batch, bodies)), part_of_frame) / (bodies * frames * joints)
        return self.fcn(pooled if joint_sets > 1 else pooled.sum(3, keepdim=True)).flatten(1)


def load(path):
    """The exported network, in evaluation mode."""
    with safe_open(path, 'pt') as file:
        architecture = json.loads(file.metadata()['cryptogcn.export'])['architecture']
        state = {key: file.get_tensor(key) for key in file.keys()}
    network = Network(architecture, state)
    network.load_state_dict(state, strict=True)
    return network.eval()
