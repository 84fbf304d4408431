#pragma once

#include "radio.h"

#include <uhd/version.hpp>

#include <deque>
#include <memory>
#include <vector>

namespace gr::zakotfs::sim {

/// Follows the transmit control of a USRP's FPGA: only a burst's first packet is held to its time,
/// a burst that runs dry is an underflow, and the underflow policy says what is dropped after
/// either fault. It needs no thread, since a packet's place on the air is known when it is sent.
class TxStream : public uhd::tx_streamer {
public:
    TxStream(std::shared_ptr<Radio> radio, const uhd::stream_args_t& args);

    size_t get_num_channels() const override { return 1; }
    size_t get_max_num_samps() const override { return d_format.packet_samples; }
    size_t send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                double timeout) override;
    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override;
#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) override {}
#endif

private:
    using EventCode = uhd::async_metadata_t::event_code_t;
    struct Event {
        double time;
        EventCode code;
    };
    struct Queued {
        double end;
        size_t count;
    };

    bool wait_for_room(double deadline);
    void send_packet(size_t count, std::optional<double> time, bool ends_burst);
    bool begin_burst(double now, std::optional<double> time);
    void notice_underflow(double now);
    void report(double time, EventCode code);

    const std::shared_ptr<Radio> d_radio;
    const StreamFormat d_format;
    const bool d_drops_whole_bursts;
    std::vector<Word> d_words;
    std::optional<uhd::time_spec_t> d_held_time; ///< from an empty start of burst
    std::deque<Queued> d_queue;
    size_t d_queued_samples = 0;
    uint64_t d_timed_bursts = 0;
    bool d_held_up = false; ///< this burst is one that late_every makes late

    // These are shared with recv_async_msg, under the air's lock.
    std::deque<Event> d_events;
    double d_burst_start = 0;
    double d_end = 0; ///< of all that is queued
    bool d_in_burst = false;
    bool d_dropping = false;
};

} // namespace gr::zakotfs::sim
