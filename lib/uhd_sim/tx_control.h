#pragma once

#include "radio.h"

#include <uhd/types/metadata.hpp>

#include <deque>
#include <optional>

namespace gr::zakotfs::sim {

/// The transmit controller of a USRP's FPGA; model.cc names each one's source file. A packet's
/// timestamp is checked only if the controller is idle. After a fault it discards that packet or,
/// by its underflow policy, the rest of the burst. It needs no thread, since each packet's outcome
/// is known when it is sent. Every call needs the air's lock.
class TxControl {
public:
    using EventCode = uhd::async_metadata_t::event_code_t;
    struct Event {
        double time;
        EventCode code;
    };
    struct Packet {
        Word* words;
        size_t count;
        std::optional<double> time;
        bool ends_burst;
        bool is_held_up = false; ///< forced to be late, by `late_every`
        bool follows_loss = false;
    };

    TxControl(Radio& radio, const uhd::stream_args_t& args);

    /// Sends or discards a packet that the host sends now. Returns the time when that is done.
    double take(const Packet& packet);
    /// The oldest report whose time has come.
    std::optional<Event> next_event();

private:
    enum class State { idle, running, discarding };

    void begin(const Packet& packet, double arrival);
    void emit(const Packet& packet);
    void discard(const Packet& packet);
    void notice_underflow(double time);
    void report(EventCode code);

    Radio& d_radio;
    const Model& d_model;
    const bool d_drops_whole_bursts;
    State d_state = State::idle;
    double d_time = 0; ///< by which every packet so far is sent or discarded
    double d_burst_start = 0;
    int64_t d_next_sample = 0; ///< on the air's grid, to which a burst's start is rounded
    std::deque<Event> d_events;
};

} // namespace gr::zakotfs::sim
