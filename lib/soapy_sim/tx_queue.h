#pragma once

#include "radio.h"

#include <deque>
#include <optional>

namespace gr::zakotfs::sim::soapy {

/// A driver's transmit buffers. Only a full one is sent, and what waits is lost when it stops.
class TxQueue {
public:
    TxQueue(Radio& radio, int64_t buffers);
    ~TxQueue() { stop(); }
    TxQueue(const TxQueue&) = delete;
    TxQueue& operator=(const TxQueue&) = delete;

    /// The number of samples taken, or SOAPY_SDR_TIMEOUT.
    int write(const Sample* samples, size_t count, bool ends_burst, double timeout);
    void stop();
    bool is_empty() const { return d_end <= d_radio.air.now(); }

private:
    bool wait_for_room(double timeout) const;
    void send(bool ends_burst);

    Radio& d_radio;
    const Model& d_model;
    const int64_t d_buffers;
    std::vector<Word> d_words;     ///< the buffer that is being filled
    std::optional<int64_t> d_next; ///< the air's sample that continues the burst
    std::atomic<double> d_end{0};  ///< the air time at which all has been sent
    std::deque<std::pair<uint64_t, double>> d_waiting; ///< emissions' numbers and ends
};

} // namespace gr::zakotfs::sim::soapy
