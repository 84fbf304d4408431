#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <new>
#include <vector>

namespace gr::zakotfs {

/// Floats in the widest vector. Layouts use this and not the machine's width, so that a buffer
/// suits every instruction set.
inline constexpr size_t lanes = 16;

constexpr size_t round_up(size_t value, size_t multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

template <class T>
struct AlignedAllocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{lanes * sizeof(float)};

    AlignedAllocator() = default;
    template <class U>
    AlignedAllocator(const AlignedAllocator<U>&) {}
    T* allocate(size_t count) {
        return static_cast<T*>(::operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* pointer, size_t) { ::operator delete(pointer, alignment); }
    bool operator==(const AlignedAllocator&) const { return true; }
    bool operator!=(const AlignedAllocator&) const { return false; }
};

template <class T>
using AlignedVector = std::vector<T, AlignedAllocator<T>>;

} // namespace gr::zakotfs
