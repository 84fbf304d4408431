#include "blocks/frame_block.h"
#include "core/link/packet_codec.h"
#include "core/nr/mcs.h"
#include "core/require.h"

#include <gnuradio/zakotfs/packet_encoder.h>

#include <atomic>
#include <deque>
#include <mutex>

namespace gr::zakotfs {
namespace {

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

    int work(int frames, gr_vector_const_void_star&, gr_vector_void_star& out) override {
        int frame = 0;
        for (; frame < frames && (d_frames_left > 0 || begin_packet(frame)); ++frame) {
            d_encoder.next_frame(d_ports.symbols.item(out[0], frame));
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
        require(nr::has_mcs(d_burst.mcs_table, mcs), "this MCS is not in the link's table");
        d_mcs = mcs;
    }
    size_t pending() const override { return d_queued; }
    uint64_t dropped() const override { return d_dropped; }
    void finish() override {
        post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
    }

private:
    static constexpr size_t most_queued = 65536, most_queued_bytes = 32 << 20;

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

    bool begin_packet(int frame) {
        // A PDU posted just before `finish` may not have been handled yet.
        while (const pmt::pmt_t message = delete_head_nowait(d_pdus))
            enqueue(message);
        while (d_frames_left == 0 && d_queued > 0) {
            const pmt::pmt_t pdu = dequeue();
            BurstInfo burst = d_burst;
            burst.mcs = d_mcs;
            read_header_dict(pmt::car(pdu), burst);
            const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(pdu), burst.length);
            try {
                burst.frames = d_encoder.begin(header_of(burst), {payload, burst.length});
            } catch (const std::invalid_argument& error) {
                drop(error.what());
                continue;
            }
            d_frames_left = burst.frames;
            d_burst.sequence = burst.sequence + 1;
            add_item_tag(0, nitems_written(0) + frame, burst_key(), header_dict(burst));
        }
        return d_frames_left > 0;
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus");
    PacketEncoder d_encoder;
    std::atomic<int> d_mcs;
    std::mutex d_queue_mutex;
    std::deque<pmt::pmt_t> d_queue;
    size_t d_queued_bytes = 0;
    size_t d_frames_left = 0;
    std::atomic<size_t> d_queued = 0;
    std::atomic<uint64_t> d_dropped = 0;
};

} // namespace

packet_encoder::sptr packet_encoder::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<packet_encoder_impl>(link);
}

} // namespace gr::zakotfs
