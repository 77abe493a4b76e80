"""
The PyTorch side of training.ts: times steps of the network and optimiser that a job describes. It takes the quicker of
two memory formats, and leaves out the range penalty and mixup, which our steps include.
"""
import json
import statistics
import sys
import time

import torch
from torch import nn

WARM_UP_STEPS = 3

job = json.load(sys.stdin)
torch.set_num_threads(job["threads"])
joints, partitions, kernel = job["joints"], job["partitions"], job["temporalKernel"]
adjacency = torch.tensor(job["adjacency"], dtype=torch.float32).view(partitions, joints, joints)


class Polynomial(nn.Module):
    def __init__(self, channels):
        super().__init__()
        count = 1 if job["coefficients"] == "shared" else channels
        self.coefficients = nn.Parameter(torch.tensor([0.1, 0.5, 0.0]).view(3, 1, 1, 1).repeat(1, count, 1, 1))

    def forward(self, x):
        a, b, c = self.coefficients
        return torch.addcmul(c, torch.addcmul(b, a, x), x)


class Block(nn.Module):
    def __init__(self, inputs, block, memory_format):
        super().__init__()
        outputs, separable = block["channels"], block.get("separable")
        self.memory_format = memory_format
        self.importance = nn.Parameter(torch.ones_like(adjacency))
        self.spatial = nn.Conv2d(inputs, partitions * outputs, 1)
        self.norm = nn.BatchNorm2d(outputs)
        self.joint_bias = nn.Parameter(torch.zeros(outputs, 1, joints)) if block.get("jointBias") else None
        first, second = (Polynomial(outputs) if kind == "polynomial" else nn.Identity() for kind in block["activations"])
        groups = outputs if separable else 1
        temporal = nn.Conv2d(outputs, outputs, (kernel, 1), (block["stride"], 1), (kernel // 2, 0), groups=groups)
        pointwise = nn.Conv2d(outputs, outputs, 1) if separable else nn.Identity()
        self.rest = nn.Sequential(first, temporal, pointwise, nn.BatchNorm2d(outputs), second)

    def forward(self, x):
        parts = self.spatial(x).unflatten(1, (partitions, -1))
        mixed = torch.einsum("nkctv,kvw->nctw", parts, adjacency * self.importance)
        mixed = self.norm(mixed.contiguous(memory_format=self.memory_format))
        return self.rest(mixed if self.joint_bias is None else mixed + self.joint_bias)


class Network(nn.Module):
    def __init__(self, memory_format):
        super().__init__()
        widths = [job["inputChannels"]] + [block["channels"] for block in job["blocks"]]
        head = job.get("head", {"parts": 1, "perJoint": False})
        self.memory_format = memory_format
        self.pooled = (head["parts"], joints if head["perJoint"] else 1)
        self.input_norm = nn.BatchNorm1d(widths[0] * joints)
        self.blocks = nn.Sequential(*(Block(width, block, memory_format) for width, block in zip(widths, job["blocks"])))
        self.classifier = nn.Linear(widths[-1] * self.pooled[0] * self.pooled[1], job["classes"])

    def forward(self, x):
        x = self.input_norm(x).unflatten(1, (joints, -1)).permute(0, 2, 3, 1)
        features = self.blocks(x.contiguous(memory_format=self.memory_format))
        return self.classifier(nn.functional.adaptive_avg_pool2d(features, self.pooled).flatten(1))


def optimiser_of(parameters):
    rate, decay = job["learningRate"], job["weightDecay"]
    if job.get("optimiser") == "adamw":
        return torch.optim.AdamW(parameters, rate, weight_decay=decay, fused=True)
    return torch.optim.SGD(parameters, rate, job["momentum"], weight_decay=decay, nesterov=job["nesterov"], fused=True)


def step_seconds(memory_format):
    network = Network(memory_format).to(memory_format=memory_format)
    optimiser = optimiser_of(network.parameters())
    clips = torch.randn(job["batchSize"], joints * job["inputChannels"], job["frames"])
    labels = torch.arange(job["batchSize"]) % job["classes"]
    seconds = []
    for _ in range(WARM_UP_STEPS + job["steps"]):
        started = time.perf_counter()
        optimiser.zero_grad()
        nn.functional.cross_entropy(network(clips), labels).backward()
        if job["clipNorm"] is not None:
            nn.utils.clip_grad_norm_(network.parameters(), job["clipNorm"])
        optimiser.step()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds[WARM_UP_STEPS:])


quickest = min(map(step_seconds, [torch.contiguous_format, torch.channels_last]))
print(json.dumps({"version": torch.__version__, "stepSeconds": quickest}))
