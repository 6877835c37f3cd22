"""A DNS server on loopback that knows only SRV records."""

import socketserver
import threading

import dns.message
import dns.rcode
import dns.rrset

from tests.servers.process import LOOPBACK


class Nameserver(socketserver.UDPServer):
    """`records` has lines of "priority weight port host." by name. With `failing` it answers SERVFAIL."""

    def __init__(self):
        super().__init__((LOOPBACK, 0), socketserver.BaseRequestHandler)
        self.port = self.server_address[1]
        self.records, self.questions, self.ttl, self.failing = {}, [], 0, False
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def finish_request(self, request, client):
        data, channel = request
        query = dns.message.from_wire(data)
        reply, name = dns.message.make_response(query), query.question[0].name
        self.questions.append(name.to_text(omit_final_dot=True))
        if self.failing:
            reply.set_rcode(dns.rcode.SERVFAIL)
        elif lines := self.records.get(self.questions[-1]):
            reply.answer.append(dns.rrset.from_text_list(name, self.ttl, "IN", "SRV", lines))
        else:
            reply.set_rcode(dns.rcode.NXDOMAIN)
        channel.sendto(reply.to_wire(), client)  # which shuffles the records

    def close(self):
        self.shutdown()
        self.server_close()
