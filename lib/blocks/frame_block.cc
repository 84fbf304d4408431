#include "blocks/frame_block.h"

#include <gnuradio/buffer_reader.h>

namespace gr::zakotfs {

void FrameBlock::gather_tags(gr::block& block, int frames) {
    d_first_frame = block.nitems_read(0);
    block.detail()->get_tags_in_range(d_frame_tags, 0, d_first_frame, d_first_frame + frames,
                                      block.unique_id());
}

void FrameBlock::find_tagged_outputs(const gr::block& block) {
    d_tagged_outputs.clear();
    for (int port = 0; port < block.detail()->noutputs(); ++port) {
        const gr::buffer_sptr buffer = block.detail()->output(port);
        bool is_looked_at = false;
        for (size_t index = 0; index < buffer->nreaders(); ++index) {
            gr::buffer_reader* const reader = buffer->reader(index);
            const gr::block_sptr next = reader->link();
            is_looked_at = is_looked_at || !dynamic_cast<TaggedByFirstInput*>(next.get()) ||
                           !next->detail() || next->detail()->input(0).get() == reader;
        }
        if (is_looked_at)
            d_tagged_outputs.push_back(port);
    }
}

void FrameBlock::pass_tags(gr::block& block, int frames) {
    gather_tags(block, frames);
    for (const int port : d_tagged_outputs) {
        const gr::buffer_sptr buffer = block.detail()->output(port);
        const uint64_t shift = buffer->nitems_written() - d_first_frame;
        for (gr::tag_t& tag : d_frame_tags) {
            tag.offset += shift;
            buffer->add_item_tag(tag);
            tag.offset -= shift;
        }
    }
}

pmt::pmt_t FrameBlock::tag_at(int frame, const pmt::pmt_t& key) const {
    for (const gr::tag_t& tag : d_frame_tags)
        if (tag.offset == d_first_frame + frame && tag.key == key)
            return tag.value;
    return {};
}

bool FrameBlock::begins_burst(int frame) {
    const pmt::pmt_t dict = tag_at(frame, burst_key());
    if (dict)
        d_header_reader.read(dict, d_burst);
    return dict != nullptr;
}

} // namespace gr::zakotfs
