package sftpfs

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"
	"strings"
)

// Package sftp cannot create with a mode, remove only a file, or set attributes
// without following a link, and it turns a listed "a/b" into "b". This file makes
// up for that. The numbers are those of draft-ietf-secsh-filexfer-02.

const (
	headerBytes = 9 // length, type and id
	// packetBytes is the most data in one request that every server must take.
	packetBytes = 32 << 10

	typeOpen, typeRead, typeLstat, typeFstat, typeSetstat = 3, 5, 7, 8, 9
	typeOpendir, typeReaddir, typeRemove, typeMkdir       = 11, 12, 13, 14
	typeRmdir, typeRealpath, typeStat, typeReadlink       = 15, 16, 17, 19
	typeStatus, typeData, typeName, typeExtended          = 101, 103, 104, 200

	openRead, openWrite, openAppend, openCreate, openExclusive = 0x1, 0x2, 0x4, 0x8, 0x20

	hasSize, hasOwner, hasMode, hasTimes, hasExtended = 0x1, 0x2, 0x4, 0x8, 0x80000000
)

// request is a packet's type and what follows its id.
type request []byte

func newRequest(kind byte) request { return request{kind} }

func (r request) text(s string) request { return append(r.numbers(uint32(len(s))), s...) }

func (r request) numbers(values ...uint32) request {
	for _, value := range values {
		r = binary.BigEndian.AppendUint32(r, value)
	}
	return r
}

// wrapped passes the request off as a path, for a call that expects the same kind of
// reply: OpenFile for a handle, RemoveDirectory for a status. No real path has a NUL.
func (r request) wrapped() string { return "\x00" + string(r) }

// unwrap returns the request that a packet carries, under the packet's id, or else the packet.
func unwrap(packet []byte) []byte {
	if packet[4] != typeOpen && packet[4] != typeRmdir {
		return packet
	}
	body := fields{rest: packet[headerBytes:]}
	inner, wrapped := bytes.CutPrefix(body.text(), []byte{0})
	if !wrapped {
		return packet
	}
	return slices.Concat(request{}.numbers(uint32(len(inner)+4)), inner[:1], packet[5:headerBytes], inner[1:])
}

// vet reports whether a reply is fit for package sftp, which trusts a server to send
// something where something is due.
func vet(asked byte, reply []byte) bool {
	body := fields{rest: reply[headerBytes:]}
	switch reply[4] {
	case typeStatus:
		return body.number() != 0 || !body.short && !slices.Contains([]byte{
			typeOpen, typeRead, typeLstat, typeFstat, typeOpendir, typeReaddir, typeRealpath, typeStat, typeReadlink,
		}, asked)
	case typeData:
		return len(body.text()) > 0
	case typeName:
		return asked != typeReaddir || blankBadNames(&body)
	}
	return true
}

// blankBadNames overwrites each name that is not one segment, so that it stays invalid.
func blankBadNames(listing *fields) bool {
	for count := listing.number(); count > 0 && !listing.short; count-- {
		if name := listing.text(); bytes.ContainsRune(name, '/') {
			clear(name)
		}
		listing.text()
		has := listing.number()
		listing.take(uint32(8*bits.OnesCount32(has&(hasSize|hasOwner|hasTimes)) + 4*bits.OnesCount32(has&hasMode)))
		if has&hasExtended != 0 {
			for pairs := listing.number(); pairs > 0 && !listing.short; pairs-- {
				listing.text()
				listing.text()
			}
		}
	}
	return !listing.short
}

func isSegment(name string) bool {
	return name != "" && name != "." && name != ".." && !strings.ContainsAny(name, "/\x00")
}

// fields reads a packet's body. Past its end, all is empty and short is set.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) take(n uint32) (taken []byte) {
	if f.short = f.short || uint64(n) > uint64(len(f.rest)); !f.short {
		taken, f.rest = f.rest[:n], f.rest[n:]
	}
	return taken
}

func (f *fields) number() uint32 {
	if taken := f.take(4); !f.short {
		return binary.BigEndian.Uint32(taken)
	}
	return 0
}

func (f *fields) text() []byte { return f.take(f.number()) }
