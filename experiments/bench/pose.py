"""MediaPipe's own poses, with its full network, in the pictures of a video at the given times. For pose.ts."""
import json
import sys
import time

import cv2
import mediapipe

job = json.load(sys.stdin)
cv2.setNumThreads(job["threads"])
video = cv2.VideoCapture(job["video"])
poses, seconds, start = [], 0.0, None
with mediapipe.solutions.pose.Pose(model_complexity=1) as finder:
    while len(poses) < len(job["times"]) and video.grab():
        now = video.get(cv2.CAP_PROP_POS_MSEC) / 1000
        first = start is None
        start = now - job["times"][0] if first else start
        if now - start < job["times"][len(poses)] - 0.002:
            continue
        picture = cv2.cvtColor(video.retrieve()[1], cv2.COLOR_BGR2RGB)
        height, width = picture.shape[:2]
        if first:
            # The first call waits for the networks to load. Black shows nobody, so it starts no track.
            finder.process(0 * picture)
        before = time.process_time()
        found = finder.process(picture).pose_landmarks
        seconds += time.process_time() - before
        poses.append([[round(p.x * width, 1), round(p.y * height, 1)] for p in found.landmark] if found else None)
json.dump({"seconds": seconds, "poses": poses}, sys.stdout)
