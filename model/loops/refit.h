// Products with chosen rows of a float32 matrix, which read those rows where they lie.
//
// No sum's order depends on the width of the processor's vectors.
#ifndef MFZCIM_REFIT_H_
#define MFZCIM_REFIT_H_

#include "vectors.h"

namespace loops {

constexpr int kRowsAtOnce = 8;  // each is a stream for the processor to fetch ahead

// sums = Σ weights[k]·row(k), for k below `count`.
template <typename Row>
void sum_rows(Row row, int64_t count, const double* weights, int64_t width,
              float* __restrict__ sums) {
  memset(sums, 0, sizeof(float) * width);
  for (int64_t first = 0; first < count; first += kRowsAtOnce) {
    const float* rows[kRowsAtOnce];
    float factors[kRowsAtOnce];
    for (int k = 0; k < kRowsAtOnce; ++k) {
      rows[k] = row(lesser(first + k, count - 1));
      factors[k] = first + k < count ? weights[first + k] : 0;
    }
    for (int64_t at = 0; at < width; ++at) {
      float sum = sums[at];
#pragma GCC unroll 8
      for (int k = 0; k < kRowsAtOnce; ++k) sum = __builtin_fmaf(factors[k], rows[k][at], sum);
      sums[at] = sum;
    }
  }
}

template <typename Value>
double inner(const Value* a, const Value* b, int64_t size) {
  constexpr int kParts = 128 / sizeof(Value);
  Value parts[kParts] = {};
  int64_t at = 0;
  for (; at + kParts <= size; at += kParts)
    for (int part = 0; part < kParts; ++part) parts[part] += a[at + part] * b[at + part];
  double sum = 0;
  for (; at < size; ++at) sum += a[at] * b[at];
  for (const Value part : parts) sum += part;
  return sum;
}

}  // namespace loops

// sums = weights·matrix[chosen, :width]
extern "C" void combine(const float* matrix, int64_t stride, const int64_t* chosen, int64_t count,
                        const double* weights, int64_t width, float* sums) {
  loops::sum_rows([=](int64_t k) { return matrix + chosen[k] * stride; }, count, weights, width,
                  sums);
}

// products = matrix[chosen]·vector
extern "C" void project(const float* matrix, int64_t width, const int64_t* chosen, int64_t count,
                        const float* vector, double* products) {
  for (int64_t k = 0; k < count; ++k)
    products[k] = loops::inner(matrix + chosen[k] * width, vector, width);
}

// block = G[chosen][:, chosen], with zeros up to `stride`.
extern "C" void gather(const float* G, int64_t n, const int64_t* chosen, int64_t count,
                       int64_t stride, float* __restrict__ block) {
  using namespace loops;
  for (int64_t first = 0; first < count; first += kRowsAtOnce) {
    const float* rows[kRowsAtOnce];
    float* copies[kRowsAtOnce];
    for (int k = 0; k < kRowsAtOnce; ++k) {
      rows[k] = G + chosen[lesser(first + k, count - 1)] * n;
      copies[k] = block + lesser(first + k, count - 1) * stride;
      memset(copies[k] + count, 0, sizeof(float) * (stride - count));
    }
    for (int64_t at = 0; at < count; ++at) {
#pragma GCC unroll 8
      for (int k = 0; k < kRowsAtOnce; ++k) copies[k][at] = rows[k][chosen[at]];
    }
  }
}

// `conjugate_gradients` of host/algorithm/cdp.py, on a block from `gather`. It moves x.
// `work` has room for 3·stride values.
extern "C" void descend(const float* block, int64_t size, int64_t stride, const double* target,
                        double enough, double least_curvature, int64_t iterations, double* x,
                        double* work) {
  using namespace loops;
  double *residual = work, *direction = work + stride;
  float* image = reinterpret_cast<float*>(work + 2 * stride);
  const auto row = [=](int64_t k) { return block + k * stride; };
  sum_rows(row, size, x, stride, image);
  for (int64_t i = 0; i < size; ++i) direction[i] = residual[i] = target[i] - image[i];
  double energy = inner(residual, residual, size);
  for (; iterations > 0 && energy > enough; --iterations) {
    sum_rows(row, size, direction, stride, image);
    double curvature = 0;
    for (int64_t i = 0; i < size; ++i) curvature += direction[i] * image[i];
    if (curvature <= least_curvature * inner(direction, direction, size)) break;
    const double length = energy / curvature, previous = energy;
    for (int64_t i = 0; i < size; ++i) {
      x[i] += length * direction[i];
      residual[i] -= length * image[i];
    }
    energy = inner(residual, residual, size);
    const double kept = energy / previous;
    for (int64_t i = 0; i < size; ++i) direction[i] = kept * direction[i] + residual[i];
  }
}

#endif  // MFZCIM_REFIT_H_
