#include "blocks/frame_block.h"
#include "blocks/restart.h"
#include "core/link/packet_codec.h"
#include "core/nr/mcs.h"
#include "core/require.h"

#include <gnuradio/zakotfs/burst_builder.h>
#include <gnuradio/zakotfs/packet_encoder.h>

#include <atomic>
#include <deque>
#include <mutex>
#include <optional>

namespace gr::zakotfs {
namespace {

bool has_drained(const gr::block& block) {
    const gr::block_detail_sptr detail = block.detail();
    if (!detail)
        return true;
    for (int port = 0; port < detail->noutputs(); ++port) {
        const gr::buffer_sptr buffer = detail->output(port);
        for (size_t index = 0; index < buffer->nreaders(); ++index)
            if (!has_drained(*buffer->reader(index)->link()))
                return false;
    }
    return detail->done();
}

class packet_encoder_impl : public packet_encoder, FrameBlock {
public:
    explicit packet_encoder_impl(const LinkConfig& link)
        : gr::sync_block("packet_encoder", streams({}), streams({})), FrameBlock(link),
          d_encoder(d_ports.symbols.used), d_mcs(link.mcs) {
        set_output_signature(streams({d_ports.symbols.bytes()}));
        d_ports.size_buffers(*this);
        message_port_register_in(d_pdus);
        set_msg_handler(d_pdus, [this](const pmt::pmt_t& message) { enqueue(message); });
    }

    bool check_topology(int, int) override {
        const std::vector<gr::block_sptr> chain = std::exchange(d_chain, {});
        if (chain.empty())
            return true;
        take_back(static_cast<int64_t>(chain.back()->nitems_read(0)));
        // The stream has not ended while the builder, or a block after it, has more to pass on.
        if (!has_drained(*chain.back())) {
            d_must_finish = finished();
            detail()->set_done(false);
            for (const gr::block_sptr& block : chain)
                block->detail()->set_done(false);
        }
        return true;
    }

    bool start() override {
        keep_buffer_sizes(*this);
        d_chain = blocks_up_to<burst_builder>(*this);
        d_chain_frames = 0;
        for (const gr::block_sptr& block : d_chain)
            d_chain_frames += block->detail()->input(0)->buffer()->bufsize();
        d_begun.clear();
        if (std::exchange(d_must_finish, false))
            finish();
        return true;
    }

    int work(int frames, gr_vector_const_void_star&, gr_vector_void_star& out) override {
        int frame = 0;
        for (; frame < frames; ++frame) {
            const Span<Sample> symbols = d_ports.symbols.item(out[0], frame);
            if (d_frames_left == 0 && !begin_packet(nitems_written(0) + frame, symbols))
                break;
            d_encoder.next_frame(symbols);
            --d_frames_left;
        }
        return frame;
    }

    void send(const pmt::pmt_t& meta, Span<const uint8_t> payload) override {
        enqueue(pmt::cons(meta, pmt::init_u8vector(payload.size(), payload.data())));
        // An empty message wakes the block's thread.
        post(d_pdus, pmt::PMT_NIL);
    }
    void set_mcs(int mcs) override {
        require(nr::has_mcs(d_burst.mcs_table, mcs, d_burst.own_mcs),
                "this MCS is not in the link's table");
        d_mcs = mcs;
    }
    size_t pending() const override { return d_queued; }
    uint64_t dropped() const override { return d_dropped; }
    void finish() override {
        post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
    }

private:
    static constexpr size_t most_queued = 65536, most_queued_bytes = 32 << 20;

    /// A packet that has its header, and whose frames may not all have reached the builder.
    struct Begun {
        pmt::pmt_t pdu;
        BurstInfo burst;
        int64_t first_frame = 0; ///< in this run's output; negative if an earlier run sent some

        int64_t end() const { return first_frame + static_cast<int64_t>(burst.frames); }
    };

    static size_t bytes_of(const pmt::pmt_t& pdu) { return pmt::length(pmt::cdr(pdu)); }

    void enqueue(const pmt::pmt_t& message) {
        if (pmt::is_null(message))
            return;
        const std::scoped_lock lock(d_queue_mutex);
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
            return drop("a message is not a PDU of bytes");
        if (d_queue.size() >= most_queued || d_queued_bytes >= most_queued_bytes)
            return drop("PDUs arrive faster than the link sends them");
        d_queue.push_back(message);
        d_queued_bytes += bytes_of(message);
        ++d_queued;
    }

    void drop(const std::string& cause) {
        const uint64_t count = ++d_dropped;
        if (count <= 8 || (count & (count - 1)) == 0)
            d_logger->warn("PDU dropped ({:d} so far): {:s}", count, cause);
    }

    pmt::pmt_t dequeue() {
        const std::scoped_lock lock(d_queue_mutex);
        pmt::pmt_t pdu = std::move(d_queue.front());
        d_queue.pop_front();
        d_queued_bytes -= bytes_of(pdu);
        --d_queued;
        return pdu;
    }

    /// A restart discards the frames from number `taken` on, so their packets are encoded again.
    void take_back(int64_t taken) {
        for (; !d_begun.empty() && d_begun.back().end() > taken; d_begun.pop_back()) {
            d_taken_back.push_front(d_begun.back());
            d_taken_back.front().first_frame -= taken;
        }
        d_frames_left = 0;
    }

    std::optional<Begun> next_packet() {
        if (!d_taken_back.empty()) {
            const Begun packet = d_taken_back.front();
            d_taken_back.pop_front();
            return packet;
        }
        // A PDU posted just before `finish` may not have been handled yet.
        while (const pmt::pmt_t message = delete_head_nowait(d_pdus))
            enqueue(message);
        if (d_queued == 0)
            return std::nullopt;
        Begun packet{dequeue(), d_burst};
        packet.burst.mcs = d_mcs;
        read_header_dict(pmt::car(packet.pdu), packet.burst);
        return packet;
    }

    /// Begins the next packet at output item `item`, or returns false. It may overwrite `scratch`.
    bool begin_packet(uint64_t item, Span<Sample> scratch) {
        while (std::optional<Begun> packet = next_packet()) {
            BurstInfo& burst = packet->burst;
            const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(packet->pdu), burst.length);
            try {
                burst.frames = d_encoder.begin(header_of(burst), {payload, burst.length});
            } catch (const std::invalid_argument& error) {
                drop(error.what());
                continue;
            }
            const int64_t sent = std::max<int64_t>(0, -packet->first_frame);
            for (int64_t frame = 0; frame < sent; ++frame)
                d_encoder.next_frame(scratch);
            if (sent == 0)
                add_item_tag(0, item, burst_key(), BurstDicts().header(burst));
            d_frames_left = burst.frames - sent;
            d_burst.sequence = burst.sequence + 1;
            packet->first_frame = static_cast<int64_t>(item) - sent;
            while (!d_begun.empty() && d_begun.front().end() + d_chain_frames < packet->first_frame)
                d_begun.pop_front();
            d_begun.push_back(std::move(*packet));
            return true;
        }
        return false;
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus");
    PacketEncoder d_encoder;
    std::atomic<int> d_mcs;
    std::mutex d_queue_mutex;
    std::deque<pmt::pmt_t> d_queue;
    size_t d_queued_bytes = 0;
    size_t d_frames_left = 0;
    std::vector<gr::block_sptr> d_chain; ///< from here to the burst builder, in the latest run
    int64_t d_chain_frames = 0;          ///< that its buffers can hold
    std::deque<Begun> d_begun, d_taken_back;
    bool d_must_finish = false;
    std::atomic<size_t> d_queued = 0;
    std::atomic<uint64_t> d_dropped = 0;
};

} // namespace

packet_encoder::sptr packet_encoder::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<packet_encoder_impl>(link);
}

} // namespace gr::zakotfs
