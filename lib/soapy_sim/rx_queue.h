#pragma once

#include "radio.h"
#include "sim_air/front_end.h"

namespace gr::zakotfs::sim::soapy {

/// A driver's receive buffers. Samples can be read only once their whole buffer has come.
class RxQueue {
public:
    RxQueue(Radio& radio, int64_t buffers);

    void start();
    /// The number of samples given, SOAPY_SDR_TIMEOUT or SOAPY_SDR_OVERFLOW.
    int read(Sample* samples, size_t count, double timeout);
    int64_t buffer_size() const { return d_size; }
    /// The driver's timestamp of the sample that is `back` before the next.
    long long nanoseconds(int back = 0) const;

private:
    /// Skips the buffers that a slow reader has lost, and says whether there were any.
    bool skip_lost();
    void follow_settings();
    void convert(size_t count, Sample* samples) const;

    Radio& d_radio;
    const Model& d_model;
    const int64_t d_size, d_buffers;
    Chain d_heard; ///< the tuning at the next sample, including the crystal's error
    FrontEnd d_front_end;
    std::vector<Word> d_words;
    int64_t d_first = 0, d_next = 0, d_last_gap = 0;
    std::atomic<int64_t> d_counted{0};
    int64_t d_retuned_at = -1; ///< the first sample with the new frequency, if one is awaited
};

} // namespace gr::zakotfs::sim::soapy
