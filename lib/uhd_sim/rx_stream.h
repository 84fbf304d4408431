#pragma once

#include "radio.h"
#include "sim_air/front_end.h"

#include <uhd/version.hpp>

#include <deque>
#include <memory>

namespace gr::zakotfs::sim {

/// Hands out each sample once the clock has passed it. A reader that falls further behind than the
/// buffer gets what the buffer held, then an overflow, then samples with a later time.
/// Two channels keep in step, and each has its own gain, noise and fading.
class RxStream : public uhd::rx_streamer {
public:
    RxStream(std::shared_ptr<Radio> radio, const uhd::stream_args_t& args);

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return d_format.packet_samples; }
    size_t recv(const buffs_type& buffers, size_t count, uhd::rx_metadata_t& metadata,
                double timeout, bool one_packet) override;
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override;
#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) override {}
#endif

private:
    using ErrorCode = uhd::rx_metadata_t::error_code_t;
    /// Samples from `begin` up to `end` are lost.
    struct Gap {
        int64_t begin, end;
    };

    struct Channel {
        Channel(Radio& radio, size_t index);

        Path path;
        FrontEnd front_end;
        std::vector<Word> words;
    };

    const FrontEnd& clock() const { return d_channels[0].front_end; }
    bool listen(size_t size);
    size_t packets_in_batch(double timeout) const;
    /// Waits for up to `size` samples and leaves them in each `words`, with their number in `size`.
    ErrorCode take_samples(size_t& size, double deadline, std::unique_lock<std::mutex>& guard);
    void follow_rate();
    void plan_gaps(double now);
    void skip_to(int64_t index);

    const std::shared_ptr<Radio> d_radio;
    const StreamFormat d_format;
    std::deque<Channel> d_channels;

    std::mutex d_mutex;
    double d_rate;
    int64_t d_next = 0;
    int64_t d_remaining = 0; ///< samples still asked for
    int64_t d_last_gap = 0;  ///< where the stream last began or resumed
    double d_locked_out = 0; ///< the air's count when the reader was last up to date
    std::optional<Gap> d_gap;
    ErrorCode d_held_error = uhd::rx_metadata_t::ERROR_CODE_NONE;
};

} // namespace gr::zakotfs::sim
