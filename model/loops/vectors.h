// The processor's vectors, and the one instruction that a compiler does not find by itself.
#ifndef MFZCIM_VECTORS_H_
#define MFZCIM_VECTORS_H_

#include <immintrin.h>
#include <stdint.h>
#include <string.h>

namespace loops {

// library.py defines these, since it sizes the arrays.
constexpr int kStrip = STRIP, kPanel = PANEL, kBlockRows = BLOCK_ROWS;

#ifdef __AVX512BW__
constexpr int kLanes = 16;
#else
constexpr int kLanes = 8;
#endif
using Ints = int32_t __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));
using Floats = float __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));

inline Floats& floats(float* first) { return *reinterpret_cast<Floats*>(first); }
inline Floats floats(const float* first) { return *reinterpret_cast<const Floats*>(first); }

// Each lane of a and b is two 16-bit words. Adds the products of the low and of the high ones.
inline Ints add_pair_products(Ints sums, Ints a, Ints b) {
#if defined(__AVX512BW__) && defined(__AVX512VNNI__)
  return Ints(_mm512_dpwssd_epi32(__m512i(sums), __m512i(a), __m512i(b)));
#elif defined(__AVX512BW__)
  return Ints(_mm512_add_epi32(__m512i(sums), _mm512_madd_epi16(__m512i(a), __m512i(b))));
#else
  return Ints(_mm256_add_epi32(__m256i(sums), _mm256_madd_epi16(__m256i(a), __m256i(b))));
#endif
}

template <typename Value>
Value lesser(Value a, Value b) {
  return a < b ? a : b;
}

template <typename Value>
Value greater(Value a, Value b) {
  return a > b ? a : b;
}

}  // namespace loops

#endif  // MFZCIM_VECTORS_H_
