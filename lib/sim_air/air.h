#pragma once

#include <atomic>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>

namespace gr::zakotfs::sim {

using Sample = std::complex<float>;

/// One sample as a converter holds it.
struct Word {
    int16_t i, q;
};

inline constexpr float full_scale = 32767;

/// A run of transmitted samples.
struct Emission {
    int64_t first; ///< sample n is on the air at (first + n) / rate seconds
    int64_t count;
    double rate;
    double frequency;
    double amplitude;  ///< the transmit gain
    uint64_t position; ///< in the ring of samples; set by Air::add

    double start() const { return static_cast<double>(first) / rate; }
    double end() const { return static_cast<double>(first + count) / rate; }
    /// Whether `next`, from its sample `from` on, continues this run.
    bool leads_into(const Emission& next, int64_t from = 0) const {
        return first + count == next.first + from && rate == next.rate &&
               frequency == next.frequency && amplitude == next.amplitude;
    }
};

/// The simulated medium: a log of recent and queued transmissions, which receivers read at their
/// own pace. With a path it is a memory-mapped file, shared with radios in other processes. Every
/// call but now() and seconds_locked_out() needs the lock.
class Air {
public:
    static constexpr uint64_t sample_capacity = 1 << 24;
    static constexpr uint64_t emission_capacity = 1 << 16;

    /// Throws std::invalid_argument for a file that cannot serve.
    explicit Air(const std::string& path);
    ~Air();
    Air(const Air&) = delete;
    Air& operator=(const Air&) = delete;

    void lock();
    void unlock();
    /// The total time for which other processes have kept this one from the lock.
    double seconds_locked_out() const { return d_locked_out; }

    /// Seconds on the clock that every radio on this air shares.
    double now() const;

    void add(Emission emission, const Word* words);
    /// Cancels the part of an emission that lies after `time`.
    void cut_off(uint64_t number, double time);

    /// Emissions are numbered as they come. Those from oldest() up to newest() are still whole.
    uint64_t oldest() const;
    uint64_t newest() const;
    /// The time up to which the log may have overwritten emissions.
    double forgotten_until() const;
    const Emission& emission(uint64_t number) const;
    /// Copies `count` of an emission's samples, from its sample `from` on.
    void read(const Emission& emission, int64_t from, int64_t count, Sample* samples) const;

private:
    struct Log;
    void open_file(const std::string& path);

    std::mutex d_mutex;
    std::atomic<double> d_locked_out{0};
    int d_file = -1;
    Log* d_log = nullptr;
};

} // namespace gr::zakotfs::sim
