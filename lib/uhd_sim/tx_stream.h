#pragma once

#include "tx_control.h"

#include <uhd/version.hpp>

#include <deque>
#include <memory>
#include <vector>

namespace gr::zakotfs::sim {

/// The host's half of a transmit stream: it cuts samples into packets, and waits for room in the
/// radio. It follows host/lib/transport/super_send_packet_handler.hpp.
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
    struct Queued {
        double end;
        size_t count;
    };

    /// True once there is room, and `air` is then locked, as `send_packet` needs it.
    bool wait_for_room(size_t count, double deadline, std::unique_lock<Air>& air);
    void send_packet(TxControl::Packet packet);

    const std::shared_ptr<Radio> d_radio;
    const StreamFormat d_format;
    std::vector<Word> d_words;
    std::optional<uhd::tx_metadata_t> d_empty_start;
    std::deque<Queued> d_queue;
    size_t d_queued_samples = 0;
    uint64_t d_timed_bursts = 0, d_packets = 0;
    bool d_held_up = false;   ///< this burst is one that late_every makes late
    bool d_lost_last = false; ///< drop_every took the last packet
    TxControl d_control;      ///< under the air's lock, since recv_async_msg shares it
};

} // namespace gr::zakotfs::sim
