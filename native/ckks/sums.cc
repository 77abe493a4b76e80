#include "ckks/sums.h"

#include <algorithm>

#include "ckks/rotator.h"
#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

// Dots that share one pass over their terms.
constexpr size_t kDotsPerTask = 8;

// Stands for the plaintext of a term that has none.
const std::vector<double> kOnes(kKeyTile, 1);

// Where both polynomials of a term have the tile at hand. Null for zero.
using Tiles = std::array<const double*, 2>;

class Summation {
 public:
  Summation(const Ring& ring, const LinearOperation& op, const Schedule& schedule, const CutInputs& inputs,
            size_t prime)
      : ring_(ring),
        op_(op),
        schedule_(schedule),
        inputs_(inputs),
        prime_(prime),
        evaluated_(op.plaintexts.size()),
        plain_rows_(op.plaintexts.size()) {
    ParallelFor(evaluated_.size(), [&](size_t index) {
      const Plaintext& plaintext = op.plaintexts[index];
      plain_rows_[index] = plaintext.evaluations ? plaintext.evaluations[prime].get() : nullptr;
      if (plain_rows_[index]) return;
      plain_rows_[index] = (evaluated_[index] = ring.pool.Take()).get();
      EvaluatePlaintext(ring, plaintext, prime, evaluated_[index].get());
    });
  }

  Sums Run() const {
    const std::vector<Task>& tasks = schedule_.tasks;
    std::vector<Row> restored(op_.inputs.size());
    std::vector<Pair> terms(op_.terms.size()), dots(op_.dots.size());
    if (schedule_.own_dots.empty()) {
      ParallelFor(tasks.size(), [&](size_t index) { Rotate(tasks[index], restored, terms); });
      const size_t per_task = std::clamp<size_t>(dots.size() / (2 * ThreadCount()), 1, kDotsPerTask);
      ParallelFor((dots.size() + per_task - 1) / per_task, [&](size_t index) {
        SumDots(index * per_task, std::min(dots.size(), (index + 1) * per_task), terms, dots);
      });
    } else {
      ParallelFor(tasks.size(), [&](size_t index) { RotateAndSum(tasks[index], dots); });
    }
    return {std::move(dots.empty() ? terms : dots), std::move(restored)};
  }

 private:
  Rotator RotatorOf(size_t input) const {
    return {ring_, inputs_.cutter, *op_.inputs[input], inputs_.coefficients[input], prime_, inputs_.zero.get()};
  }

  std::vector<Rotator> RotatorsOf(const Task& task) const {
    std::vector<Rotator> rotators;
    for (size_t input = task.first; input < task.end; ++input) rotators.push_back(RotatorOf(input));
    return rotators;
  }

  // `restored` gets the second polynomial of each input whose digits have taken its place.
  void Rotate(const Task& task, std::vector<Row>& restored, std::vector<Pair>& terms) const {
    std::vector<Rotator> rotators = RotatorsOf(task);
    for (const size_t term : task.terms) {
      const auto [input, key] = op_.terms[term];
      if (key) terms[term].Allocate(ring_.pool);
      for (size_t p = 0; p < 2 && !key; ++p) terms[term].rows[p] = rotators[input - task.first].row(p);
    }
    for (size_t tile = 0; tile < ring_.degree / kKeyTile; ++tile) {
      for (const size_t term : task.terms) {
        const auto [input, key] = op_.terms[term];
        if (!key) continue;
        const size_t first = key->TargetOf(tile) * kKeyTile;
        double* const out[2] = {terms[term].owned[0].get() + first, terms[term].owned[1].get() + first};
        for (size_t at = 0; at < 2 * kKeyTile && !schedule_.streams; at += 8)
          __builtin_prefetch(out[at / kKeyTile] + at % kKeyTile, 1, 2);
        rotators[input - task.first].Rotate(*key, tile, tile + 1, out, schedule_.streams);
      }
    }
    // Streamed stores are not ordered with the others.
    if (schedule_.streams) FOR_ACTIVE_ISA(FinishStreaming)();
    for (size_t input = task.first; input < task.end; ++input) restored[input] = rotators[input - task.first].Finish();
  }

  // Each input's own dots, tile by tile, so that its rotations never leave the cache.
  void RotateAndSum(const Task& task, std::vector<Pair>& dots) const {
    std::vector<Rotator> rotators = RotatorsOf(task);
    size_t most = 0;
    for (size_t input = task.first; input < task.end; ++input) most = std::max(most, schedule_.rotations[input].size());
    struct alignas(64) Buffer {
      double tiles[2][kKeyTile];
    };
    std::vector<Buffer> buffers(most);
    std::vector<Product> products;
    const size_t tiles = ring_.degree / kKeyTile;
    for (size_t tile = 0; tile < tiles; ++tile) {
      for (size_t input = task.first; input < task.end; ++input) {
        const std::vector<size_t>& own = schedule_.rotations[input];
        Rotator& rotator = rotators[input - task.first];
        for (size_t at = 0; at < own.size(); ++at) {
          const SwitchingKey& key = *op_.terms[own[at]].key;
          double* const out[2] = {buffers[at].tiles[0], buffers[at].tiles[1]};
          rotator.Rotate(key, key.SourceOf(tile), key.SourceOf((tile + 1) % tiles), out, false);
        }
        const auto tiles_of = [&](size_t term) -> Tiles {
          const auto [source, key] = op_.terms[term];
          if (!key) return source == input ? TilesAt(rotator, tile) : TilesAt(RotatorOf(source), tile);
          const Buffer& buffer = buffers[std::lower_bound(own.begin(), own.end(), term) - own.begin()];
          return {buffer.tiles[0], buffer.tiles[1]};
        };
        for (const size_t dot : schedule_.own_dots[input]) SumTile(dot, tile, tiles_of, products, dots[dot]);
      }
    }
  }

  static Tiles TilesAt(const Rotator& input, size_t tile) { return TilesAt(input.row(0), input.row(1), tile); }

  static Tiles TilesAt(const double* c0, const double* c1, size_t tile) {
    return c0 ? Tiles{c0 + tile * kKeyTile, c1 + tile * kKeyTile} : Tiles{};
  }

  void SumDots(size_t first, size_t end, const std::vector<Pair>& terms, std::vector<Pair>& dots) const {
    std::vector<Product> products;
    for (size_t tile = 0; tile < ring_.degree / kKeyTile; ++tile) {
      const auto tiles_of = [&](size_t term) { return TilesAt(terms[term].rows[0], terms[term].rows[1], tile); };
      for (size_t dot = first; dot < end; ++dot) SumTile(dot, tile, tiles_of, products, dots[dot]);
    }
  }

  // One tile of a dot. `sum` stays null if all its terms are zero. `products` is working memory.
  template <typename TilesOf>
  void SumTile(size_t index, size_t tile, const TilesOf& tiles_of, std::vector<Product>& products, Pair& sum) const {
    const Modulus modulus = ring_.primes[prime_].modulus();
    const DotSum& dot = op_.dots[index];
    const size_t first = tile * kKeyTile;
    products.clear();
    for (size_t entry = 0; entry < dot.count; ++entry) {
      const auto [c0, c1] = tiles_of(dot.terms[entry]);
      const int32_t plaintext = dot.plaintexts[entry];
      if (c0) products.push_back({plaintext < 0 ? kOnes.data() : plain_rows_[plaintext] + first, {c0, c1}});
    }
    if (products.empty()) return;
    if (tile == 0) sum.Allocate(ring_.pool);
    double* const out[2] = {sum.owned[0].get() + first, sum.owned[1].get() + first};
    const double* const none[2] = {};
    FOR_ACTIVE_ISA(Dot)(modulus, products.data(), products.size(), none, 0, kKeyTile, out, kKeyTile);
  }

  const Ring& ring_;
  const LinearOperation& op_;
  const Schedule& schedule_;
  const CutInputs& inputs_;
  const size_t prime_;
  std::vector<Row> evaluated_;
  std::vector<const double*> plain_rows_;
};

}  // namespace

Sums SumsModulo(const Ring& ring, const LinearOperation& op, const Schedule& schedule, const CutInputs& inputs,
                size_t prime) {
  return Summation(ring, op, schedule, inputs, prime).Run();
}

}  // namespace cryptogcn::ckks
