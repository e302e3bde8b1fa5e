package typo3

import (
	"slices"

	"github.com/fencefs/fencefs/config/internal/tsconfig"
)

// standing is the flags that TYPO3 gives someone.
type standing struct {
	*settings
	recorded flags // by file_permissions
}

// standingOf takes the records in the order in which their TSconfig counts.
func (c *converter) standingOf(at place, holders []*holder) standing {
	var s standing
	var scripts []*tsconfig.Script
	for _, h := range holders {
		s.recorded |= h.flags
		scripts = append(scripts, h.scripts...)
	}
	s.settings = c.evaluate(at, scripts)
	return s
}

// in returns the flags for a storage, or the default ones for nil.
func (s standing) in(store *storage) flags {
	return s.specific[store].over(s.general.over(s.recorded))
}

// settleUser finds the mounts, rights and upload folder that a user is to have.
func (c *converter) settleUser(user *holder) {
	user.order = c.groupOrder(user, user.groups)
	s := c.standingOf(user.place, append(slices.Clone(user.order), user))
	user.upload = s.upload
	if user.admin {
		s, user.reached = standing{&settings{}, allFlags}, c.wholeStorages()
	} else {
		user.reached = slices.Concat(user.mounts, s.mounts)
		for _, group := range user.order {
			if c.spend(user.place, 8*len(group.mounts)); user.groupMounts && c.stops == nil {
				user.reached = append(user.reached, group.mounts...)
			}
		}
		user.reached = c.prevailing(user.reached)
	}
	c.narrowFor(user, s, user.reached)
	if user.upload.store == nil {
		user.upload = c.userUpload(user)
	}
	if user.admin {
		return
	}
	for _, group := range user.order {
		c.spend(user.place, len(user.held))
		for store, held := range user.held {
			if group.held == nil {
				group.held = map[*storage]flags{}
			}
			group.held[store] |= held
		}
	}
}

func (c *converter) wholeStorages() (mounts []mount) {
	for _, store := range c.storages {
		mounts = append(mounts, mount{folder: folder{store, "/" + store.name}, writable: true})
	}
	return mounts
}

// userUpload returns the first user_upload to which the user can add, the default storage's before all.
func (c *converter) userUpload(user *holder) (found folder) {
	for _, m := range user.reached {
		f := folder{m.store, "/" + m.store.name + "/user_upload"}
		if !m.writable || !m.covers(f) || !m.store.takesChanges() || !user.held[m.store].has(addFile|writeFolder) {
			continue
		}
		if found.store == nil || !found.store.isDefault && (m.store.isDefault || m.store.uid < found.store.uid) {
			found = f
		}
	}
	return found
}
