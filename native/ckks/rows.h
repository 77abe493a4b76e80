// Memory for rows. All rows of a ring have one size, so a freed row is handed out again as it is: a run faults its
// pages in once, and its footprint is the most rows that were ever in use together.
//
// A thread gets back the rows that it freed last. They are still in its cache, and another core's would have to cross
// the chip.
#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <memory>
#include <mutex>
#include <vector>

namespace cryptogcn::ckks {

class RowPool;

struct RowReturn {
  RowPool* pool;
  void operator()(double* row) const;
};

// Uninitialised when it is taken. It must not outlive its pool.
using Row = std::unique_ptr<double[], RowReturn>;

class RowPool {
 public:
  explicit RowPool(size_t degree);
  ~RowPool();

  Row Take();
  std::vector<Row> Take(size_t count);

 private:
  friend RowReturn;
  using Rows = std::deque<double*>;

  Rows& OwnRows();
  void Grow(Rows& rows);

  const size_t stride_;
  std::mutex mutex_;
  std::vector<void*> slabs_;
  // By thread, with the latest last.
  std::array<Rows, 16> free_;
};

}  // namespace cryptogcn::ckks
