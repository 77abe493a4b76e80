// How a linear operation's inputs, terms and dots are shared among tasks, as he/cost/schedule.ts has chosen.
#pragma once

#include "ckks/linear.h"

namespace cryptogcn::ckks {

// Inputs from `first` to before `end`, and their terms in the order of their keys.
struct Task {
  size_t first, end;
  std::vector<size_t> terms;
};

struct Schedule {
  Schedule(const Ring& ring, const LinearOperation& op);

  bool IsRotated(size_t input) const { return !rotations[input].empty(); }

  std::vector<Task> tasks;
  // For each input, the terms that rotate it.
  std::vector<std::vector<size_t>> rotations;
  // For each input, the dots that it owns. Empty if the operation has no owners.
  std::vector<std::vector<size_t>> own_dots;
  bool rotates = false;
  // Whether rotated rows are written past the cache.
  bool streams;

 private:
  void AssignDots(const LinearOperation& op);
};

}  // namespace cryptogcn::ckks
