#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

namespace gr::zakotfs {

using Sample = std::complex<float>;

inline constexpr double pi = 3.14159265358979323846;
inline constexpr double two_pi = 2 * pi;

/// A view of contiguous elements that it does not own.
template <class T>
class Span {
public:
    constexpr Span() = default;
    constexpr Span(T* data, size_t size) : d_data(data), d_size(size) {}
    template <class Container, class = std::enable_if_t<std::is_convertible_v<
                                   decltype(std::declval<Container&>().data()), T*>>>
    // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): a copy is the same view
    constexpr Span(Container&& container) : d_data(container.data()), d_size(container.size()) {}

    constexpr T* data() const { return d_data; }
    constexpr size_t size() const { return d_size; }
    constexpr bool empty() const { return d_size == 0; }
    constexpr T* begin() const { return d_data; }
    constexpr T* end() const { return d_data + d_size; }
    constexpr T& operator[](size_t index) const { return d_data[index]; }
    constexpr Span subspan(size_t offset, size_t count) const { return {d_data + offset, count}; }
    constexpr Span subspan(size_t offset) const { return {d_data + offset, d_size - offset}; }
    constexpr Span first(size_t count) const { return {d_data, count}; }

private:
    T* d_data = nullptr;
    size_t d_size = 0;
};

/// One path (arXiv 2601.15602, equation 3): gain x(t - delay) exp(j 2 pi doppler (t - delay)).
struct Path {
    std::complex<double> gain;
    double delay = 0;   ///< s
    double doppler = 0; ///< Hz
};

} // namespace gr::zakotfs
