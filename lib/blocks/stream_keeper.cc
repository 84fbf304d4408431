#include "blocks/stream_keeper.h"

#include "blocks/restart.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::zakotfs {
namespace {

class stream_keeper : public gr::sync_block, public KeepsOutput {
public:
    stream_keeper()
        : gr::sync_block("stream_keeper", io_signature::make(1, 1, sizeof(Sample)),
                         io_signature::make(1, 1, sizeof(Sample))) {
        // Its readers may be written in Python, where each call is costly.
        set_min_output_buffer(0, 1 << 17);
    }

    bool check_topology(int, int) override {
        d_unread_input.save();
        d_unread_output.save();
        return true;
    }

    bool start() override {
        keep_buffer_sizes(*this);
        d_unread_input.restore(detail()->input(0)->buffer());
        d_unread_output.restore(detail()->output(0));
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        std::copy_n(static_cast<const Sample*>(in[0]), count, static_cast<Sample*>(out[0]));
        return count;
    }

private:
    Carryover d_unread_input;
};

} // namespace

gr::basic_block_sptr make_stream_keeper() { return gnuradio::make_block_sptr<stream_keeper>(); }

} // namespace gr::zakotfs
